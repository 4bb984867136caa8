lib_sources += files('hello.c')
