<?xml version="1.0" encoding="UTF-8"?>
<!-- For Fast DDS: every car takes /fleet/history from one multicast group, so that each message is
     sent once and not once for each car. docs/network.md says how to use it. -->
<profiles xmlns="http://www.eprosima.com">
  <data_reader profile_name="/fleet/history">
    <multicastLocatorList>
      <locator>
        <udpv4>
          <address>239.255.0.77</address>
        </udpv4>
      </locator>
    </multicastLocatorList>
  </data_reader>
</profiles>
