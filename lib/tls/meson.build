lib_sources += files('engine.c', 'hello.c', 'keyring.c', 'pem.c', 'records.c', 'session.c')
