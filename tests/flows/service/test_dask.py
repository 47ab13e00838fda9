import threading

import pytest

from tests.projects import FOOD_WEB, make_project, stored

distributed = pytest.importorskip("distributed")
pytestmark = pytest.mark.slow


def test_two_workers_give_the_local_forecasts_though_one_is_killed_midway(tmp_path):
    import psutil

    local = make_project(tmp_path / "local", FOOD_WEB)
    assert local.hindcast("fox", "2010-2011").ok
    assert local.run("2012-01-15").ok

    cluster = distributed.LocalCluster(
        n_workers=2, threads_per_worker=1, host="127.0.0.1", dashboard_address=None
    )
    with cluster, distributed.Client(cluster, set_as_default=False) as client:
        pids = client.run(lambda: psutil.Process().pid)
        killed, finished = [], threading.Event()

        def kill_the_first_busy_worker():
            while not killed and not finished.wait(0.1):
                for address in [a for a, tasks in client.processing().items() if tasks][:1]:
                    finished.wait(0.5)
                    if client.processing()[address]:
                        psutil.Process(pids[address]).kill()
                        killed.append(address)

        top = f'[compute]\ndask_scheduler = "{cluster.scheduler_address}"\n'
        remote = make_project(tmp_path / "remote", FOOD_WEB, top=top)
        killer = threading.Thread(target=kill_the_first_busy_worker)
        killer.start()
        try:
            assert remote.hindcast("fox", "2010-2011").ok
        finally:
            finished.set()
            killer.join()
        assert remote.run("2012-01-15").ok
    assert killed
    assert stored(remote) == stored(local)
