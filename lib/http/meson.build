lib_sources += files('pattern.c', 'syntax.c', 'target.c')
