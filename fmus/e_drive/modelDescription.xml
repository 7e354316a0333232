<?xml version="1.0" encoding="UTF-8"?>
<fmiModelDescription fmiVersion="2.0" modelName="e_drive" guid="{2f4ffaa3-66fc-57bf-97c9-fc40c2df44dc}"
    description="An electric car whose torque is derated by the temperature of its battery"
    generationTool="fmureach examples" variableNamingConvention="structured" numberOfEventIndicators="0">
  <ModelExchange modelIdentifier="e_drive"><SourceFiles><File name="model.c"/></SourceFiles></ModelExchange>
  <CoSimulation modelIdentifier="e_drive" canHandleVariableCommunicationStepSize="true">
    <SourceFiles><File name="model.c"/></SourceFiles>
  </CoSimulation>
  <UnitDefinitions>
    <Unit name="m/s"><BaseUnit m="1" s="-1"/></Unit>
    <Unit name="N.m"><BaseUnit kg="1" m="2" s="-2"/></Unit>
    <Unit name="kg"><BaseUnit kg="1"/></Unit>
    <Unit name="degC"><BaseUnit K="1" offset="273.15"/></Unit>
  </UnitDefinitions>
  <DefaultExperiment startTime="0" stopTime="10" stepSize="0.05"/>
  <ModelVariables>
    <ScalarVariable name="v" valueReference="0" causality="output" initial="exact" description="Speed">
      <Real start="0" unit="m/s"/>
    </ScalarVariable>
    <ScalarVariable name="torque" valueReference="1" causality="output" initial="exact" description="Torque of the motor">
      <Real start="0" unit="N.m"/>
    </ScalarVariable>
    <ScalarVariable name="der(v)" valueReference="2"><Real derivative="1"/></ScalarVariable>
    <ScalarVariable name="der(torque)" valueReference="3"><Real derivative="2"/></ScalarVariable>
    <ScalarVariable name="pedal" valueReference="4" causality="input" description="Accelerator pedal">
      <Real start="0" min="0" max="1"/>
    </ScalarVariable>
    <ScalarVariable name="mass" valueReference="5" causality="parameter" variability="fixed" description="Mass of the car">
      <Real start="1600" unit="kg"/>
    </ScalarVariable>
    <ScalarVariable name="battery" valueReference="6" causality="parameter" variability="fixed" description="Temperature of the battery">
      <Real start="20" unit="degC"/>
    </ScalarVariable>
    <ScalarVariable name="share_at_42" valueReference="7" causality="parameter" variability="fixed" description="The entry of the derating map at 42 degC">
      <Real start="1"/>
    </ScalarVariable>
  </ModelVariables>
  <ModelStructure>
    <Outputs>
      <Unknown index="1" dependencies=""/>
      <Unknown index="2" dependencies=""/>
    </Outputs>
    <Derivatives>
      <Unknown index="3"/>
      <Unknown index="4"/>
    </Derivatives>
    <InitialUnknowns>
      <Unknown index="3"/>
      <Unknown index="4"/>
    </InitialUnknowns>
  </ModelStructure>
</fmiModelDescription>
