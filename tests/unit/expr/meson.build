unit_sources += files('language.c', 'seeded.c')
