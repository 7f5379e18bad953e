# kubectl scale deployment sinodal-worker --replicas=50
apiVersion: apps/v1
kind: Deployment
metadata:
  name: sinodal-worker
spec:
  replicas: 3
  selector:
    matchLabels: { app: sinodal-worker }
  template:
    metadata:
      labels: { app: sinodal-worker }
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
      terminationGracePeriodSeconds: 120 # to finish the tasks in hand
      containers:
        - name: worker
          image: sinodal:0.1.0
          securityContext:
            allowPrivilegeEscalation: false
            readOnlyRootFilesystem: true
            capabilities: { drop: [ALL] }
          args: [worker, --access=/secret/access.json, --log-format=json]
          resources:
            requests: { cpu: "2", memory: 1Gi }
            limits: { cpu: "2" } # a worker's threads follow this
          volumeMounts:
            - { name: secret, mountPath: /secret, readOnly: true }
            - { name: scratch, mountPath: /tmp }
      volumes:
        - name: secret
          secret:
            secretName: sinodal
            defaultMode: 288 # 0440: read through fsGroup
            items: # the coordinator's key stays out
              - { key: access.json, path: access.json }
        - { name: scratch, emptyDir: {} }
