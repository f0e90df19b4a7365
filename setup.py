"""Package metadata, kept here because colcon reads it from setup.py."""

from glob import glob

from setuptools import find_packages, setup

NAME = "bls_koopman_ros"
NODES = ["dsrv_sim_node", "auv_sim_node", "bemp_controller_node", "excitation_node", "recorder_node", "player_node"]
NODES += ["passthrough_node", "rov_sim_node", "mavlink_driver_node", "console_node"]
ROS = ["rclpy", "rmw-fastrtps-cpp"]
ROS += [f"{kind}-msgs" for kind in ("diagnostic", "geometry", "nav", "rosgraph", "sensor", "std", "trajectory")]
GAMEPAD = ["pysdl2>=0.9.16", "pysdl2-dll>=2.26"]

setup(
    name=NAME,
    version="0.1.0",
    description="Learns a Koopman model of an underwater vehicle from recordings and flies it with MPC.",
    license="Apache-2.0",
    python_requires=">=3.10",
    packages=find_packages(include=[f"{NAME}*"]),
    package_data={NAME: ["py.typed"]},
    install_requires=[
        "numpy>=1.24",
        "scipy>=1.11",
        "osqp>=1.1,<2",
        "casadi>=3.6",
        "pyyaml>=5.4",
        "rosbags>=0.11,<1",
        "lz4>=3",
        "backports.zstd>=1; python_version < '3.14'",
        "matplotlib>=3.7",
        "threadpoolctl>=3.1",
        "tqdm>=4.60",
        "pymavlink>=2.4.42",
        "pyserial>=3.5",
        "pyulog>=1.2",
    ],
    extras_require={
        "ros": [f"ros-{name}" for name in ROS],
        "jazzy": [f"ros-jazzy-{name}" for name in ROS],
        "gamepad": GAMEPAD,
        # pytest 9 crashes with the launch_testing plugin.
        "test": [
            "pytest>=7,<9",
            "pytest-xdist",
            "hypothesis",
            "mcap",
            "ruff",
            "mypy",
            "types-PyYAML",
            "setuptools>=61,<80",
            "wheel",
            *GAMEPAD,
        ],
    },
    entry_points={
        "console_scripts": [
            f"bls-koopman = {NAME}.cli.main:main",
            f"trainer = {NAME}.cli.main:trainer",
            *(f"{node} = {NAME}.nodes.__main__:{node}" for node in NODES),
        ]
    },
    data_files=[
        ("share/ament_index/resource_index/packages", [f"resource/{NAME}"]),
        (f"share/{NAME}", ["package.xml"]),
        (f"share/{NAME}/launch", glob("launch/*.launch.py")),
        (f"share/{NAME}/config", glob("config/*.*")),
        (f"share/{NAME}/models", glob("models/*.npz")),
        (f"lib/{NAME}", glob("libexec/*")),
    ],
    zip_safe=False,
)
