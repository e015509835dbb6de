{{- if .Values.monitoring.serviceMonitor }}
apiVersion: monitoring.coreos.com/v1
kind: ServiceMonitor
{{ include "clearway.metadata" (list . "" .Values.monitoring.labels) }}
spec:
  selector:
    matchLabels: {{- include "clearway.selector" . | nindent 6 }}
  endpoints:
    - port: admin
      path: /metrics
{{- end }}
