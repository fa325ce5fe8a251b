# A standing cluster, reached at tcp://vanhove-scheduler:8786.
# Replace the image with your own build of deploy/Dockerfile. The optional secret vanhove-storage
# holds the object store's credentials, such as AWS_ACCESS_KEY_ID.
apiVersion: kubernetes.dask.org/v1
kind: DaskCluster
metadata:
  name: vanhove
spec:
  worker:
    replicas: 4
    spec:
      containers:
        - name: worker
          image: vanhove:latest
          args: [dask, worker, --name, $(DASK_WORKER_NAME), --nthreads, "1", --memory-limit, 2GiB]
          resources:
            requests: {cpu: "1", memory: 2Gi}
            limits: {memory: 2Gi}
          envFrom:
            - secretRef: {name: vanhove-storage, optional: true}
          securityContext:
            runAsNonRoot: true
            allowPrivilegeEscalation: false
            capabilities: {drop: [ALL]}
            seccompProfile: {type: RuntimeDefault}
  scheduler:
    spec:
      containers:
        - name: scheduler
          image: vanhove:latest
          args: [dask, scheduler]
          resources:
            requests: {cpu: "1", memory: 2Gi}
          ports:
            - {name: tcp-comm, containerPort: 8786}
            - {name: http-dashboard, containerPort: 8787}
          readinessProbe:
            httpGet: {port: http-dashboard, path: /health}
          envFrom:
            - secretRef: {name: vanhove-storage, optional: true}
          securityContext:
            runAsNonRoot: true
            allowPrivilegeEscalation: false
            capabilities: {drop: [ALL]}
            seccompProfile: {type: RuntimeDefault}
    service:
      type: ClusterIP
      selector:
        dask.org/cluster-name: vanhove
        dask.org/component: scheduler
      ports:
        - {name: tcp-comm, port: 8786, targetPort: tcp-comm}
        - {name: http-dashboard, port: 8787, targetPort: http-dashboard}
