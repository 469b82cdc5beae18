"""All that is known of PX4's topics, whether they come from a ULog or as px4_msgs."""
