<?xml version="1.0" encoding="UTF-8"?>
<fmiModelDescription fmiVersion="2.0" modelName="thermostat" guid="{d64dc5aa-68af-5c7a-a197-8f3c9c71ddec}"
    description="A room that warms while its heater is on, and cools while it is off"
    generationTool="fmureach examples" variableNamingConvention="structured" numberOfEventIndicators="0">
  <ModelExchange modelIdentifier="thermostat"><SourceFiles><File name="model.c"/></SourceFiles></ModelExchange>
  <CoSimulation modelIdentifier="thermostat" canHandleVariableCommunicationStepSize="true">
    <SourceFiles><File name="model.c"/></SourceFiles>
  </CoSimulation>
  <UnitDefinitions>
    <Unit name="degF"><BaseUnit K="1" factor="0.555555555555556" offset="255.372222222222"/></Unit>
    <Unit name="1/s"><BaseUnit s="-1"/></Unit>
  </UnitDefinitions>
  <DefaultExperiment startTime="0" stopTime="3.5" stepSize="0.01"/>
  <ModelVariables>
    <ScalarVariable name="x" valueReference="0" causality="output" initial="exact" description="Temperature">
      <Real start="75" unit="degF"/>
    </ScalarVariable>
    <ScalarVariable name="der(x)" valueReference="1"><Real derivative="1"/></ScalarVariable>
    <ScalarVariable name="on" valueReference="2" causality="input" variability="discrete" description="Whether the heater is on">
      <Boolean start="true"/>
    </ScalarVariable>
    <ScalarVariable name="rate" valueReference="3" causality="parameter" variability="fixed" description="Relative rate of warming and cooling">
      <Real start="0.1" unit="1/s"/>
    </ScalarVariable>
  </ModelVariables>
  <ModelStructure>
    <Outputs>
      <Unknown index="1" dependencies="1"/>
    </Outputs>
    <Derivatives>
      <Unknown index="2"/>
    </Derivatives>
    <InitialUnknowns>
      <Unknown index="2"/>
    </InitialUnknowns>
  </ModelStructure>
</fmiModelDescription>
