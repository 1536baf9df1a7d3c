"""From motion-lab files to prepared trials: inverse dynamics and virtual sensors."""
