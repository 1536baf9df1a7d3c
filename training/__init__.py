"""What runs on a workstation: lab files, fitting, evaluation, export and studies."""
