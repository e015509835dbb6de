<?xml version="1.0" encoding="UTF-8"?>
<model version="7.0.0" name="plant">
  <point name="P1" positionX="0" positionY="0" vehicleOrientationAngle="NaN" type="HALT_POSITION"/>
  <point name="P2" positionX="2000" positionY="0" vehicleOrientationAngle="NaN" type="HALT_POSITION"/>
  <point name="P3" positionX="2000" positionY="2000" vehicleOrientationAngle="NaN" type="HALT_POSITION"/>
  <point name="P4" positionX="0" positionY="2000" vehicleOrientationAngle="NaN" type="PARK_POSITION"/>
  <path name="south" sourcePoint="P1" destinationPoint="P2" length="2000" maxVelocity="800" maxReverseVelocity="400" locked="false"/>
  <path name="east" sourcePoint="P2" destinationPoint="P3" length="3000" maxVelocity="800" maxReverseVelocity="0" locked="false"/>
  <path name="north" sourcePoint="P4" destinationPoint="P3" length="2000" maxVelocity="0" maxReverseVelocity="400" locked="false"/>
  <path name="west" sourcePoint="P4" destinationPoint="P1" length="2000" maxVelocity="800" maxReverseVelocity="0" locked="false"/>
  <path name="across" sourcePoint="P1" destinationPoint="P3" length="2828" maxVelocity="800" maxReverseVelocity="800" locked="true"/>
  <location name="press" positionX="3000" positionY="2000" locked="false" type="machine">
    <link point="P3"/>
  </location>
  <block name="corner" type="SINGLE_VEHICLE_ONLY">
    <member name="P2"/>
    <member name="P3"/>
  </block>
</model>
