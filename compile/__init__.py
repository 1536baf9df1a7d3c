"""The compiled core: resampling, filters, mounting, gait events and int8 inference. No I/O."""
