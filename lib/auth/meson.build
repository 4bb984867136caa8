lib_sources += files(
    'algorithm.c', 'assertion.c', 'assertion_cache.c', 'credentials.c', 'digest.c', 'failure.c',
    'hmac.c', 'http_signature.c', 'jwt.c', 'keyring.c', 'nonces.c', 'permission.c', 'petition.c',
    'session_carrier.c', 'session_token.c', 'sessions.c', 'signature_base.c', 'signing_key.c',
    'sigv4.c', 'sigv4_canonical.c', 'sigv4_read.c', 'user.c', 'verifier.c', 'wsdl.c',
    'wsdl_request.c', 'wsdl_site.c')
