"""Reports: one HTML page each, which stands alone and runs no script."""

from hil_sim.report.deploy import write_deploy_report
from hil_sim.report.page import check_report_path
from hil_sim.report.run import write_run_report
from hil_sim.report.simulation import write_simulation_report

__all__ = [
    "check_report_path",
    "write_deploy_report",
    "write_run_report",
    "write_simulation_report",
]
