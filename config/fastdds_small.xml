<?xml version="1.0" encoding="UTF-8"?>
<!-- For `headlamp`, whose messages are all small. A segment counts in full towards memory. -->
<profiles xmlns="http://www.eprosima.com">
  <transport_descriptors>
    <transport_descriptor>
      <transport_id>frames</transport_id>
      <type>SHM</type>
      <segment_size>524288</segment_size>
      <maxMessageSize>262144</maxMessageSize>
    </transport_descriptor>
  </transport_descriptors>
  <participant profile_name="ihc" is_default_profile="true">
    <rtps>
      <userTransports>
        <transport_id>frames</transport_id>
      </userTransports>
      <useBuiltinTransports>true</useBuiltinTransports>
    </rtps>
  </participant>
</profiles>
