import { context, trace } from '@opentelemetry/api'
import { OTLPTraceExporter } from '@opentelemetry/exporter-trace-otlp-http'
import { registerInstrumentations } from '@opentelemetry/instrumentation'
import { FetchInstrumentation } from '@opentelemetry/instrumentation-fetch'
import { BatchSpanProcessor, StackContextManager, TracerProvider } from '@opentelemetry/sdk-trace'

const { endpoint } = document.currentScript.dataset
const exporter = new OTLPTraceExporter({ url: `${endpoint}/v1/traces` })
const provider = new TracerProvider({ spanProcessors: [new BatchSpanProcessor({ exporter })] })
trace.setGlobalTracerProvider(provider)
context.setGlobalContextManager(new StackContextManager().enable())
registerInstrumentations({ instrumentations: [new FetchInstrumentation({ ignoreUrls: [/\/v1\/traces/] })] })

window.flushSdk = () => provider.forceFlush()
