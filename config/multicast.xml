<?xml version="1.0" encoding="UTF-8"?>
<!-- For Fast DDS: every car takes /fleet/history from one multicast group, so that each message is
     sent once and not once for each car. So are the announcements that every process repeats.
     docs/network.md says how to use it. -->
<profiles xmlns="http://www.eprosima.com">
  <participant profile_name="onevision" is_default_profile="true">
    <rtps>
      <builtin>
        <avoid_builtin_multicast>false</avoid_builtin_multicast>
      </builtin>
      <!-- As in discovery.xml, which this file replaces. -->
      <propertiesPolicy>
        <properties>
          <property>
            <name>fastdds.type_propagation</name>
            <value>disabled</value>
          </property>
        </properties>
      </propertiesPolicy>
    </rtps>
  </participant>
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
