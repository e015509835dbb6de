{{/* What the server's pods and the Job's have in common. It meets the restricted Pod Security Standard. */}}
{{- define "clearway.pod" -}}
automountServiceAccountToken: false
# Kubernetes would name its variables CLEARWAY_*, as the settings are named.
enableServiceLinks: false
securityContext:
  runAsNonRoot: true
  runAsUser: 65532
  runAsGroup: 65532
  fsGroup: 65532
  seccompProfile:
    type: RuntimeDefault
{{- with .Values.image.pullSecrets }}
imagePullSecrets:
  {{- range . }}
  - name: {{ quote . }}
  {{- end }}
{{- end }}
{{- range $key, $value := pick .Values.pod "nodeSelector" "tolerations" "affinity" }}
{{- with $value }}
{{ $key }}: {{- toYaml . | nindent 2 }}
{{- end }}
{{- end }}
{{- end }}

{{- define "clearway.container" -}}
image: "{{ .Values.image.repository }}:{{ .Values.image.tag | default .Chart.AppVersion }}"
imagePullPolicy: {{ .Values.image.pullPolicy }}
terminationMessagePolicy: FallbackToLogsOnError
securityContext:
  allowPrivilegeEscalation: false
  readOnlyRootFilesystem: true
  capabilities:
    drop: [ALL]
{{- end }}

{{/* Takes the root, and "maps" or "rankers". Gives the source of that folder's volume. */}}
{{- define "clearway.folder" -}}
{{- $root := first . -}}
{{- $own := dict "configMap" (dict "name" (printf "%s-%s" (include "clearway.name" $root) (last .))) -}}
{{- (get $root.Values (last .)).volume | default $own | toYaml -}}
{{- end }}
