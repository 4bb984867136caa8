unit_sources += files('hello.c', 'sample_hello.c')
