unit_sources += files('hmac.c', 'sessions.c', 'wsdl.c')
unit_sources += files('assertion.c')
