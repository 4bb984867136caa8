"""A spyne service on the port in its argument. It tells a caller what it saw of the request."""
import sys
from wsgiref.simple_server import make_server

from spyne import Application, Integer, ServiceBase, Unicode, rpc
from spyne.protocol.soap import Soap11, Soap12
from spyne.server.wsgi import WsgiApplication


class Shop(ServiceBase):
    @rpc(Integer, Integer, _returns=Unicode)
    def add(context, first, second):
        return f"{first + second} for query '{context.transport.req_env['QUERY_STRING']}'"


VERSIONS = {path: WsgiApplication(Application([Shop], "urn:shop", in_protocol=protocol(),
                                              out_protocol=protocol()))
            for path, protocol in (("/soap11", Soap11), ("/soap12", Soap12))}


def serve(environment, start_response):
    return VERSIONS[environment["PATH_INFO"]](environment, start_response)


make_server("", int(sys.argv[1]), serve).serve_forever()
