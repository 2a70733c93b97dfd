"""What the person was doing, second by second. It needs no neutral pose, so it is found before one."""
