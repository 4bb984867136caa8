"""A NATS operator, an account and a user, as `nsc` would make them."""
import base64
import binascii
import json

from cryptography.hazmat.primitives import serialization
from cryptography.hazmat.primitives.asymmetric.ed25519 import Ed25519PrivateKey

KINDS = {"operator": 14, "account": 0, "user": 20}  # the first letter of a key, in base 32
SEED = 18
RAW = serialization.Encoding.Raw


def spelled(data):
    checksum = binascii.crc_hqx(data, 0).to_bytes(2, "little")
    return base64.b32encode(data + checksum).decode().rstrip("=")


def base64url(data):
    return base64.urlsafe_b64encode(data).decode().rstrip("=")


class Nkey:
    def __init__(self, kind):
        self.kind = kind
        self._key = Ed25519PrivateKey.generate()
        public = self._key.public_key().public_bytes(RAW, serialization.PublicFormat.Raw)
        private = self._key.private_bytes(RAW, serialization.PrivateFormat.Raw,
                                          serialization.NoEncryption())
        self.public = spelled(bytes([KINDS[kind] << 3]) + public)
        self.seed = spelled((SEED << 11 | KINDS[kind] << 6).to_bytes(2, "big") + private)

    def vouch_for(self, other, **claims):
        body = {"iss": self.public, "sub": other.public, "iat": 1,
                "nats": {"type": other.kind, "version": 2, **claims}}
        signed = ".".join(base64url(json.dumps(part).encode())
                          for part in ({"typ": "JWT", "alg": "ed25519-nkey"}, body))
        return f"{signed}.{base64url(self._key.sign(signed.encode()))}"


def make_accounts():
    """Returns the server's settings, and the user's .creds file."""
    operator, system, account, user = map(Nkey, ("operator", "account", "account", "user"))
    unlimited = dict.fromkeys(("subs", "data", "payload"), -1)
    limits = {**unlimited, **dict.fromkeys(("conn", "disk_storage", "streams", "consumer"), -1)}
    settings = {
        "operator": operator.vouch_for(operator),
        "system_account": system.public,
        "resolver": "MEMORY",
        "resolver_preload": {system.public: operator.vouch_for(system),
                             account.public: operator.vouch_for(account, limits=limits)},
    }
    parts = {"NATS USER JWT": account.vouch_for(user, **unlimited), "USER NKEY SEED": user.seed}
    return settings, "".join(f"-----BEGIN {name}-----\n{text}\n------END {name}------\n\n"
                             for name, text in parts.items())
