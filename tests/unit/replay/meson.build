unit_sources += files('findings.c')
