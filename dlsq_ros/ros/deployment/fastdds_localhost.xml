<?xml version="1.0" encoding="UTF-8"?>
<!-- The same as fastdds.xml for the range LOCALHOST, where ROS adds shared memory itself. -->
<profiles xmlns="http://www.eprosima.com/XMLSchemas/fastRTPS_Profiles">
  <transport_descriptors>
    <transport_descriptor>
      <transport_id>dlsq_udp</transport_id>
      <type>UDPv4</type>
      <!-- A listener behind a slow link must lose messages, and not hold up the sender's ticks. -->
      <non_blocking_send>true</non_blocking_send>
      <!-- How many processes to look for on each machine, where multicast is not used. -->
      <maxInitialPeersRange>100</maxInitialPeersRange>
    </transport_descriptor>
  </transport_descriptors>
  <participant profile_name="dlsq" is_default_profile="true">
    <rtps>
      <userTransports>
        <transport_id>dlsq_udp</transport_id>
      </userTransports>
      <useBuiltinTransports>false</useBuiltinTransports>
      <propertiesPolicy>
        <properties>
          <!-- Lost IP fragments fill the receiver's reassembly buffer, so stay below the MTU.
               Unlike maxMessageSize, this still lets larger packets of other nodes in. -->
          <property>
            <name>fastdds.max_message_size</name>
            <value>1400</value>
          </property>
        </properties>
      </propertiesPolicy>
    </rtps>
  </participant>
</profiles>
