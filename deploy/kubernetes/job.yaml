# One study in one pod, with no coordinator to keep. A replaced pod resumes from the volume.
#   kubectl create configmap sinodal-study --from-file=mexico/
apiVersion: v1
kind: PersistentVolumeClaim
metadata:
  name: sinodal-results
spec:
  accessModes: [ReadWriteOnce]
  resources:
    requests: { storage: 10Gi }
---
apiVersion: batch/v1
kind: Job
metadata:
  name: sinodal-study
spec:
  backoffLimit: 3
  podFailurePolicy:
    rules:
      - action: Ignore # pre-emption is no failure
        onPodConditions:
          - { type: DisruptionTarget, status: "True" }
      - action: FailJob # a bad study stays bad
        onExitCodes: { operator: In, values: [2] }
  template:
    spec:
      automountServiceAccountToken: false
      # Otherwise a service named sinodal would fill the environment with SINODAL_ variables.
      enableServiceLinks: false
      securityContext:
        runAsNonRoot: true
        runAsUser: 65532
        runAsGroup: 65532
        fsGroup: 65532
        fsGroupChangePolicy: OnRootMismatch
        seccompProfile: { type: RuntimeDefault }
      restartPolicy: Never
      containers:
        - name: run
          image: sinodal:0.1.0
          securityContext:
            allowPrivilegeEscalation: false
            readOnlyRootFilesystem: true
            capabilities: { drop: [ALL] }
          args: [run, /study/study.toml, --out=/results/out, --json, --log-format=json]
          resources:
            requests: { cpu: "4", memory: 2Gi }
            limits: { cpu: "4" }
          volumeMounts:
            - { name: study, mountPath: /study, readOnly: true }
            - { name: results, mountPath: /results }
            - { name: scratch, mountPath: /tmp }
      volumes:
        - name: study
          configMap: { name: sinodal-study }
        - name: results
          persistentVolumeClaim: { claimName: sinodal-results }
        - { name: scratch, emptyDir: {} }
