unit_sources += files('author.c', 'language.c', 'seeded.c')
