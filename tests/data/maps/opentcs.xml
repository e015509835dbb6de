<?xml version="1.0" encoding="UTF-8"?>
<model version="7.0.0" name="yard">
  <point name="west" positionX="0" positionY="0" type="HALT_POSITION"/>
  <point name="north" positionX="0" positionY="2000" type="HALT_POSITION"/>
  <point name="east" positionX="3000" positionY="2000" type="HALT_POSITION"/>
  <point name="bay" positionX="3000" positionY="0" type="PARK_POSITION"/>
  <path name="both" sourcePoint="north" destinationPoint="east" length="4000" maxVelocity="900" maxReverseVelocity="300" locked="false"/>
  <path name="forward" sourcePoint="west" destinationPoint="north" length="2000" maxVelocity="900" maxReverseVelocity="0" locked="false"/>
  <path name="reverse" sourcePoint="bay" destinationPoint="east" length="2000" maxVelocity="0" maxReverseVelocity="300" locked="false"/>
  <path name="home" sourcePoint="bay" destinationPoint="west" length="3000" maxVelocity="900" maxReverseVelocity="0" locked="false"/>
  <path name="locked" sourcePoint="west" destinationPoint="east" length="3600" maxVelocity="900" maxReverseVelocity="300" locked="true"/>
</model>
