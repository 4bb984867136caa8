"""Requests with proofs: SigV4 by botocore, JWT by PyJWT, and RFC 9421 spelled out by hand."""
import base64
import hashlib
import hmac
import time

import jwt
from botocore import auth
from botocore.awsrequest import AWSRequest
from botocore.credentials import Credentials
from cryptography.hazmat.primitives import hashes, serialization
from cryptography.hazmat.primitives.asymmetric import ec, padding, utils

from lab.messages import HOST_NAME, request

ORIGIN = "http://" + HOST_NAME
USUAL = {"@method": "GET", "@authority": HOST_NAME, "@path": "/"}


def secret_of(key):
    return "secret-of-" + key


def secret_key(directory, key="ALICE", **settings):
    directory.joinpath(key).write_text(secret_of(key) + "\n")
    return {"id": key, "user": key.lower(), "secret_file": str(directory / key), **settings}


def public_key(directory, key, private, **settings):
    directory.joinpath(key).write_bytes(private.public_key().public_bytes(
        serialization.Encoding.PEM, serialization.PublicFormat.SubjectPublicKeyInfo))
    return {"id": key, "public_key_file": str(directory / key), **settings}


def sigv4(target="/", key="ALICE", *, secret=None, signer=auth.SigV4Auth, service="shop",
          region="eu-1", method="GET", body=b"", fields=None, params=None, **settings):
    asked = AWSRequest(method, ORIGIN + target, fields, body, params)
    credentials = Credentials(key, secret or secret_of(key))
    signer(credentials, service, region, **settings).add_auth(asked)
    lines = [f"{name}: {value}" for name, value in asked.headers.items()]
    return request(asked.prepare().url.removeprefix(ORIGIN), *lines, method=method, body=body)


def presigned(target="/", key="ALICE", signer=auth.SigV4QueryAuth, **settings):
    return sigv4(target, key, signer=signer, **settings)


def with_declared_hash(body, **settings):
    fields = {"X-Amz-Content-SHA256": hashlib.sha256(body).hexdigest()}
    return sigv4(method="PUT", body=body, fields=fields, **settings)


def content_digest(body, name="sha256"):
    return f"sha-{name[3:]}=:{base64.b64encode(hashlib.new(name, body).digest()).decode()}:"


def by_secret(key):
    return lambda base: hmac.digest(secret_of(key).encode(), base, "sha256")


def by_ecdsa(private):
    def sign(base):
        pair = utils.decode_dss_signature(private.sign(base, ec.ECDSA(hashes.SHA256())))
        return b"".join(number.to_bytes(32, "big") for number in pair)

    return sign


def by_rsa(private, is_pss):
    if not is_pss:
        return lambda base: private.sign(base, padding.PKCS1v15(), hashes.SHA256())
    return lambda base: private.sign(base, padding.PSS(padding.MGF1(hashes.SHA512()), 64),
                                     hashes.SHA512())


def signature_fields(components=USUAL, key="ALICE", sign=None, more="", age=0, label="sig"):
    """`components` maps each name, with any parameters after it, to its value."""
    names = ['"{}"{}{}'.format(*name.partition(";")) for name in components]
    parameters = f'({" ".join(names)});created={int(time.time()) - age};keyid="{key}"{more}'
    lines = [f"{name}: {value}" for name, value in zip(names, components.values())]
    base = "\n".join([*lines, f'"@signature-params": {parameters}']).encode()
    signature = base64.b64encode((sign or by_secret(key))(base)).decode()
    return f"Signature-Input: {label}={parameters}", f"Signature: {label}=:{signature}:"


def bearer(key="ALICE", private=None, algorithm="HS256", header=None, **claims):
    """A claim of None is left out."""
    claims = {"exp": int(time.time()) + 600, **claims}
    token = jwt.encode({name: value for name, value in claims.items() if value is not None},
                       private or secret_of(key), algorithm,
                       headers={"kid": key} if header is None else header)
    return "Authorization: Bearer " + token
