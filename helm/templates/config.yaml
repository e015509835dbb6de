apiVersion: v1
kind: ConfigMap
{{ include "clearway.metadata" (list . "-config") }}
data:
  clearway.toml: |
    {{- include "clearway.settings" . | nindent 4 }}
    {{- include "clearway.experiments" . | indent 4 }}
