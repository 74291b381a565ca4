<?xml version="1.0" encoding="UTF-8"?>
<!-- What dlsq_ros nodes use when they are to stay on this machine. See also fastdds.xml. -->
<profiles xmlns="http://www.eprosima.com/XMLSchemas/fastRTPS_Profiles">
  <transport_descriptors>
    <transport_descriptor>
      <transport_id>dlsq_udp</transport_id>
      <type>UDPv4</type>
      <!-- The range LOCALHOST only stops us from looking for other machines. This stops them from
           reaching us: it takes the ports first, so the transport that ROS adds gets none. -->
      <interfaceWhiteList>
        <address>127.0.0.1</address>
      </interfaceWhiteList>
      <maxInitialPeersRange>100</maxInitialPeersRange>
    </transport_descriptor>
  </transport_descriptors>
  <participant profile_name="dlsq" is_default_profile="true">
    <rtps>
      <userTransports>
        <transport_id>dlsq_udp</transport_id>
      </userTransports>
      <useBuiltinTransports>false</useBuiltinTransports>
      <defaultUnicastLocatorList>
        <locator><udpv4/></locator>
      </defaultUnicastLocatorList>
    </rtps>
  </participant>
</profiles>
