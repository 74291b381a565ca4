<?xml version="1.0" encoding="UTF-8"?>
<!-- What dlsq_ros nodes use on a network, unless you have set a profile of your own. -->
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
    <!-- A slow link fills that transport's send buffer. This one still reaches our own machine. -->
    <transport_descriptor>
      <transport_id>dlsq_loopback</transport_id>
      <type>UDPv4</type>
      <non_blocking_send>true</non_blocking_send>
      <interfaceWhiteList>
        <address>127.0.0.1</address>
      </interfaceWhiteList>
    </transport_descriptor>
  </transport_descriptors>
  <participant profile_name="dlsq" is_default_profile="true">
    <rtps>
      <userTransports>
        <transport_id>dlsq_udp</transport_id>
        <transport_id>dlsq_loopback</transport_id>
      </userTransports>
      <useBuiltinTransports>false</useBuiltinTransports>
      <!-- Receive by UDP even where ROS adds shared memory. After a kill, publishers may go on
           writing to the dead process's shared memory, and its successor then hears nothing. -->
      <defaultUnicastLocatorList>
        <locator><udpv4/></locator>
      </defaultUnicastLocatorList>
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
