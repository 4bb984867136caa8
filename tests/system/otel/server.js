// An ordinary service with OpenTelemetry's SDK, set up by the standard OTEL_* variables.
// /search?db=N spends N ms in each of two queries; &fails makes them fail.
const { trace, SpanStatusCode } = require("@opentelemetry/api");
const { HttpInstrumentation } = require("@opentelemetry/instrumentation-http");
const { BatchSpanProcessor, NodeTracerProvider } = require("@opentelemetry/sdk-trace-node");

const [port, encoding, socketPath] = process.argv.slice(2);
const { OTLPTraceExporter } = require(`@opentelemetry/exporter-trace-otlp-${encoding}`);
const exporter = new OTLPTraceExporter(socketPath ? { httpAgentOptions: { socketPath } } : {});

new NodeTracerProvider({ spanProcessors: [new BatchSpanProcessor(exporter)] }).register();
new HttpInstrumentation().enable();

// The time is given and not spent, so that a busy machine changes nothing.
function query(milliseconds, fails) {
  const startTime = Date.now() - milliseconds;
  const attributes = { "db.system.name": "postgresql", "db.query.parameters": ["a", "b"] };
  const span = trace.getTracer("shop").startSpan("SELECT items", { startTime, attributes });

  if (fails) span.setStatus({ code: SpanStatusCode.ERROR, message: "deadlock" });
  span.end(startTime + milliseconds);
  return span.spanContext().traceId;
}

require("http").createServer((request, answer) => {
  const wanted = new URL(request.url, "http://shop").searchParams;
  const ids = [1, 2].map(() => query(Number(wanted.get("db")), wanted.has("fails")));

  answer.setHeader("Served-By", "main");
  answer.end(ids[0]);
}).listen(Number(port));
