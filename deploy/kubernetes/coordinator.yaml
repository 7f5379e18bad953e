# Needs the secret `sinodal`; see docs/cluster.md.
apiVersion: v1
kind: Service
metadata:
  name: sinodal
spec:
  selector: { app: sinodal-coordinator }
  ports:
    - { name: tls, port: 7420 }
---
apiVersion: apps/v1
kind: StatefulSet
metadata:
  name: sinodal-coordinator
spec:
  serviceName: sinodal
  replicas: 1 # never more: each would have runs of its own
  selector:
    matchLabels: { app: sinodal-coordinator }
  template:
    metadata:
      labels: { app: sinodal-coordinator }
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
      containers:
        - name: coordinator
          image: sinodal:0.1.0
          securityContext:
            allowPrivilegeEscalation: false
            readOnlyRootFilesystem: true
            capabilities: { drop: [ALL] }
          args:
            - coordinator
            - --state=/state
            - --listen=0.0.0.0:7420
            - --advertise=sinodal:7420
            - --identity=/secret/identity.json
            - --log-format=json
          ports:
            - { name: tls, containerPort: 7420 }
          # A frozen process still has an open port, and the kubelet cannot give the token that a gRPC probe would need.
          # The service leads nowhere until the pod is ready, so these dial the pod itself.
          startupProbe:
            exec: &health
              command: [/usr/bin/sinodal, health, --access=/secret/access.json, "--address=127.0.0.1:7420"]
            timeoutSeconds: 10
            periodSeconds: 5
            failureThreshold: 120
          readinessProbe:
            exec: *health
            timeoutSeconds: 10
          livenessProbe:
            exec: *health
            timeoutSeconds: 10
            failureThreshold: 6
          resources:
            requests: { cpu: "1", memory: 1Gi }
          volumeMounts:
            - { name: state, mountPath: /state }
            - { name: secret, mountPath: /secret, readOnly: true }
            - { name: scratch, mountPath: /tmp }
      volumes:
        - name: secret
          secret:
            secretName: sinodal
            defaultMode: 288 # 0440: read through fsGroup
        - { name: scratch, emptyDir: {} }
  volumeClaimTemplates:
    - metadata:
        name: state
      spec:
        accessModes: [ReadWriteOnce]
        resources:
          requests: { storage: 10Gi }
