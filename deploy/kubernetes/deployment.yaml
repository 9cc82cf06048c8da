# It needs the secret and the config map that docs/deployment.md creates.
apiVersion: apps/v1
kind: Deployment
metadata:
  name: upgrade-service
spec:
  replicas: 3
  strategy:
    rollingUpdate:
      maxUnavailable: 0
  selector:
    matchLabels:
      app.kubernetes.io/name: upgrade-service
  template:
    metadata:
      labels:
        app.kubernetes.io/name: upgrade-service
    spec:
      automountServiceAccountToken: false
      # Otherwise a Service of this name would add UPGRADE_SERVICE_* to the environment.
      enableServiceLinks: false
      terminationGracePeriodSeconds: 35
      securityContext:
        runAsNonRoot: true
        runAsUser: 10001
        fsGroup: 10001
        seccompProfile:
          type: RuntimeDefault
      topologySpreadConstraints:
        - maxSkew: 1
          topologyKey: kubernetes.io/hostname
          whenUnsatisfiable: ScheduleAnyway
          labelSelector:
            matchLabels:
              app.kubernetes.io/name: upgrade-service
      containers:
        - name: service
          image: upgrade-service:0.1.0 # replace with the image that you pushed
          ports:
            - name: http
              containerPort: 8000
          env:
            - name: UPGRADE_REDIS_URL
              valueFrom:
                secretKeyRef:
                  name: upgrade-service
                  key: redis-url
            - name: UPGRADE_API_KEYS_FILE
              value: /run/secrets/upgrade-service/api-keys
            - name: UPGRADE_POLICY_DIR
              value: /etc/upgrade-service/policies
            - name: UPGRADE_MIN_REPLICAS
              value: "1"
          volumeMounts:
            - name: keys
              mountPath: /run/secrets/upgrade-service
              readOnly: true
            - name: policies
              mountPath: /etc/upgrade-service/policies
              readOnly: true
          startupProbe:
            httpGet:
              path: /healthz
              port: http
            periodSeconds: 2
            failureThreshold: 30
          # Liveness ignores Redis: restarting the service does not mend an outage there.
          livenessProbe:
            httpGet:
              path: /healthz
              port: http
            timeoutSeconds: 5
          # So does readiness: in an outage, clients would find no pod to answer 503 and Retry-After.
          readinessProbe:
            httpGet:
              path: /healthz
              port: http
            periodSeconds: 5
            timeoutSeconds: 4
          lifecycle:
            preStop: # keep serving until the endpoint has left the load balancers
              exec:
                command: [sleep, "5"]
          resources:
            requests:
              cpu: 500m
              memory: 200Mi
            limits:
              memory: 512Mi
          securityContext:
            allowPrivilegeEscalation: false
            readOnlyRootFilesystem: true
            capabilities:
              drop: [ALL]
      volumes:
        - name: keys
          secret:
            secretName: upgrade-service
            defaultMode: 288 # 0440
            items:
              - key: api-keys
                path: api-keys
        - name: policies
          configMap:
            name: upgrade-policies
