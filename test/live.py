"""The test's side of DDS: a node that publishes and listens, beside the product's nodes in their own processes."""

import subprocess
import time

import rclpy
from diagnostic_msgs.msg import DiagnosticArray
from hosts import Host
from rclpy.executors import SingleThreadedExecutor
from rclpy.signals import SignalHandlerOptions
from support import CONFIG, MODELS

from bls_koopman_ros.workflows.session import Session


class Live(Host, Session):
    def __enter__(self):
        self.context = rclpy.Context()
        domain = int(self.environment["ROS_DOMAIN_ID"])
        rclpy.init(args=[], context=self.context, domain_id=domain, signal_handler_options=SignalHandlerOptions.NO)
        self.node = rclpy.create_node("tester", namespace=self.namespace, context=self.context)
        self.executor = SingleThreadedExecutor(context=self.context)
        self.executor.add_node(self.node)
        self._diagnostics = self.listen(DiagnosticArray, "/diagnostics")
        return self

    def __exit__(self, *error):
        super().__exit__(*error)
        self.node.destroy_node()
        self.context.try_shutdown()

    def start(self, node, parameters, capture=False):
        return self.spawn(self.command(node, parameters), node, stderr=subprocess.PIPE if capture else None)

    def controller(self, name="dsrv", capture=False, **parameters):
        files = {"model": MODELS / f"{name}.npz", "vehicle": CONFIG / f"{name}.yaml"}
        return self.start("bemp_controller_node", {**files, **parameters}, capture)

    def listen(self, kind, topic, qos=1000):
        heard = []
        self.node.create_subscription(kind, topic, heard.append, qos)
        return heard

    def publisher(self, kind, topic):
        publisher = self.node.create_publisher(kind, topic, 200)
        self.until(publisher.get_subscription_count, f"a subscriber to {topic}")
        self.spin(0.3)
        return publisher

    def spin(self, seconds):
        end = time.monotonic() + seconds
        while (left := end - time.monotonic()) > 0:
            self.executor.spin_once(left)

    def status(self):
        if not self._diagnostics:
            return {}
        status = self._diagnostics[-1].status[0]
        return {"message": status.message, "level": status.level, **{pair.key: pair.value for pair in status.values}}

    def call(self, kind, service, request):
        client = self.node.create_client(kind, f"bemp_controller_node/{service}")
        self.until(client.service_is_ready, service)
        self.spin(0.3)  # the reply's path is discovered a moment after the request's
        future = client.call_async(request)
        self.until(future.done, service)
        return future.result()
