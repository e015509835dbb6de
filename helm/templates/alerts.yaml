{{- if .Values.monitoring.alerts }}
{{- /* The Operator names a job after its Service. Each release's alerts watch that release alone. */}}
{{- $release := printf `job="%s-headless", namespace="%s"` (include "clearway.name" .) .Release.Namespace }}
apiVersion: monitoring.coreos.com/v1
kind: PrometheusRule
{{ include "clearway.metadata" (list . "" .Values.monitoring.labels) }}
spec: {{- .Files.Get "files/alerts.yaml" | replace `job="clearway"` $release | fromYaml | toYaml | nindent 2 }}
{{- end }}
