"""Workers as pods, through the dask-kubernetes operator."""

from __future__ import annotations

import uuid
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from vanhove.engine.backends import Size, needs
from vanhove_tiling.errors import InputError

_DASK_IMAGE = "ghcr.io/dask/dask"
_IDLE_SECONDS = 600  # after which a cluster ends whose client was killed
_UNPRIVILEGED = {
    "runAsNonRoot": True,
    "allowPrivilegeEscalation": False,
    "capabilities": {"drop": ["ALL"]},
    "seccompProfile": {"type": "RuntimeDefault"},
}


@contextmanager
def client(size: Size) -> Iterator[Any]:
    """A client of a new DaskCluster, which is deleted on leaving."""
    from distributed import Client

    operator, spec = needs("dask_kubernetes.operator", "kubernetes"), cluster_spec(size.least)
    try:
        cluster = operator.KubeCluster(
            custom_cluster_spec=spec, n_workers=size.least, shutdown_on_close=True, quiet=True
        )
    except Exception as error:  # the Kubernetes client has errors of its own
        raise InputError(
            f"No DaskCluster could be started ({type(error).__name__}: {error}). Check that "
            "`kubectl get daskclusters` works; it needs access, and the Dask operator."
        ) from error
    with cluster, Client(cluster, set_as_default=False) as connected:
        if size.most > size.least:
            cluster.adapt(minimum=size.least, maximum=size.most)
        yield connected


def cluster_spec(workers: int) -> dict[str, Any]:
    """The user's own manifest or one from their settings, under a name that no other run has."""
    import dask
    import yaml

    operator = needs("dask_kubernetes.operator", "kubernetes")
    name = f"vanhove-{uuid.uuid4().hex[:10]}"
    custom = dask.config.get("kubernetes.custom-cluster-spec", None)
    if custom is None:
        custom = _from_settings(operator, name)
    text = Path(custom).expanduser().read_text() if isinstance(custom, str) else yaml.dump(custom)
    try:
        spec = yaml.safe_load(text)
        spec["metadata"]["name"] = name
        spec["spec"]["scheduler"]["service"]["selector"]["dask.org/cluster-name"] = name
        spec["spec"]["worker"]["replicas"] = workers
    except (yaml.YAMLError, KeyError, TypeError):
        raise InputError(
            "kubernetes.custom-cluster-spec is not one DaskCluster with workers and a "
            "scheduler's service. Start from deploy/kubernetes/cluster.yaml."
        ) from None
    return dict(spec)


def _from_settings(operator: Any, name: str) -> Any:
    import dask

    image = dask.config.get("kubernetes.image", None)
    if image is None or image.startswith(f"{_DASK_IMAGE}:"):
        raise InputError(
            "Dask's default image has no vanhove. Build deploy/Dockerfile, and set "
            "kubernetes.image to it in Dask's configuration."
        )
    spec = operator.make_cluster_spec(
        name,
        image=image,
        resources=dask.config.get("kubernetes.resources", None) or {},
        env=dask.config.get("kubernetes.env", None) or [],
        # The operator's own commands, dask-worker and dask-scheduler, no longer exist.
        worker_command=["dask", "worker", "--nthreads", "1"],
        scheduler_service_type=dask.config.get("kubernetes.scheduler-service-type", "ClusterIP"),
        idle_timeout=dask.config.get("kubernetes.idle-timeout", None) or _IDLE_SECONDS,
    )
    for role in ("scheduler", "worker"):
        spec["spec"][role]["spec"]["containers"][0]["securityContext"] = dict(_UNPRIVILEGED)
    spec["spec"]["scheduler"]["spec"]["containers"][0]["args"][:1] = ["dask", "scheduler"]
    return spec
