lib_sources += files('hmac.c', 'session_carrier.c', 'session_token.c', 'sessions.c')
lib_sources += files('wsdl.c', 'wsdl_site.c')
