"""What a few seconds of a car's topics say about its set-up. No ROS is needed to judge them."""
