unit_sources += files('hmac.c', 'sessions.c', 'wsdl.c')
