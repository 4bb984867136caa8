"""HAProxy and nginx in the gateway's place, each as one thread on the worker's core.

Both come as near to POLICY as they can: name the client by X-Tenant or else by address, count its
requests, send it to quarantine past a limit, add X-Forwarded-For, and pool server connections.
Neither is asked to weigh a request.
"""
from .network import CORES, GATEWAY, LINKS, LISTEN, NEAR, Lab, Settings
from .servers import is_listening, nginx_command
from .tls import TLS_PORT, Identity
from .waiting import wait_for

LIMIT = 1_000_000_000  # never reached, but tested on every request

POLICY: Settings = {
    "clients": {"identify_by": ["header:X-Tenant", "address"], "profiles": ["standard"]},
    "request_types": {
        "search": {"match": {"path": "/search"}, "weight": "max(1, 5 - len(query.prefix))"}},
    "profiles": {"standard": {"rules": [{"when": f"cost > {LIMIT}", "then": "quarantine"}]}},
}


def _start(lab: Lab, name: str, command: list[str]) -> int:
    for link in LINKS:
        lab.gateway_host.add_addresses(link + "0", *NEAR[link].prefixes(GATEWAY))
    process = lab.gateway_host.spawn("taskset", "--cpu-list", str(CORES[-1]), *command,
                                     log=lab.directory / f"{name}.log")
    wait_for(name, lambda: is_listening(lab.gateway_host, 80))
    return process.pid


def _start_haproxy(lab: Lab, frontend: str) -> int:
    config = lab.directory / "haproxy.cfg"
    config.write_text(f"""
        global
            nbthread 1
            maxconn 400
        defaults
            mode http
            option forwardfor
            http-reuse always
            timeout connect 5s
            timeout client 60s
            timeout server 60s
        frontend shop
            bind {LISTEN[4]}:80
            {frontend}
            default_backend main
        backend main
            server only {lab.server_endpoint("main")}
        backend quarantine
            server only {lab.server_endpoint("quarantine")}\n""")
    return _start(lab, "haproxy", ["haproxy", "-db", "-f", str(config)])


def _haproxy_tls(lab: Lab, identity: Identity) -> str:
    """With the cipher that Spillway prefers."""
    both = lab.directory / "haproxy.pem"
    both.write_text(identity.certificate.read_text() + identity.key.read_text())
    return f"""
        bind {LISTEN[4]}:{TLS_PORT} ssl crt {both} ciphersuites TLS_AES_128_GCM_SHA256
        http-request set-header X-Forwarded-Proto https"""


def start_haproxy(lab: Lab, identity: Identity | None = None) -> int:
    return _start_haproxy(lab, f"""
        {_haproxy_tls(lab, identity) if identity else ""}
        stick-table type string len 128 size 256k expire 1m store http_req_rate(1m)
        http-request track-sc0 req.hdr(x-tenant)
        http-request track-sc0 src
        use_backend quarantine if {{ sc0_http_req_rate gt {LIMIT} }}""")


def start_limiting_haproxy(lab: Lab, requests: int, seconds: int) -> int:
    """The usual limit instead: so many requests from each address, then 429."""
    return _start_haproxy(lab, f"""
        stick-table type ip size 256k expire 1m store http_req_rate({seconds}s)
        http-request track-sc0 src
        http-request deny deny_status 429 if {{ sc0_http_req_rate gt {requests} }}""")


def start_nginx_proxy(lab: Lab) -> int:
    pooled = "keepalive 128; keepalive_requests 1000000000;"
    return _start(lab, "nginx", nginx_command(lab.directory / "rival", f"""
        map $http_x_tenant $client {{
            "" $binary_remote_addr;
            default $http_x_tenant;
        }}
        limit_req_zone $client zone=clients:32m rate=1000000r/s;
        upstream main {{ server {lab.server_endpoint("main")}; {pooled} }}
        upstream quarantine {{ server {lab.server_endpoint("quarantine")}; {pooled} }}
        server {{
            listen {LISTEN[4]}:80;
            proxy_http_version 1.1;
            proxy_set_header Connection "";
            proxy_set_header Host $http_host;
            proxy_set_header X-Forwarded-For $proxy_add_x_forwarded_for;
            location / {{
                limit_req zone=clients burst=1000000 nodelay;
                error_page 503 = @quarantine;
                proxy_pass http://main;
            }}
            location @quarantine {{ proxy_pass http://quarantine; }}
        }}"""))
