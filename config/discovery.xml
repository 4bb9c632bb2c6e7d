<?xml version="1.0" encoding="UTF-8"?>
<!-- For Fast DDS 3: match topics by the name of their type, and never wait to look the type up.
     The nodes use this file unless another profile is set. docs/network.md says why. -->
<profiles xmlns="http://www.eprosima.com">
  <participant profile_name="onevision" is_default_profile="true">
    <rtps>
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
</profiles>
