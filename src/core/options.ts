export interface TelemetryOptions {
  service: string
}
