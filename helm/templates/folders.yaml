{{- range $name, $folder := pick .Values "maps" "rankers" }}
{{- if and $folder.files $folder.volume }}{{ fail (printf "give %s.files or %s.volume, not both" $name $name) }}{{ end }}
{{- /* An empty one is mounted too, so that the first ranker restarts nothing. */}}
{{- if not $folder.volume }}
---
apiVersion: v1
kind: ConfigMap
{{ include "clearway.metadata" (list $ (printf "-%s" $name)) }}
data: {{- $folder.files | default dict | toYaml | nindent 2 }}
{{- end }}
{{- end }}
