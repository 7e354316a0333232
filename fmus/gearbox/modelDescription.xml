<?xml version="1.0" encoding="UTF-8"?>
<fmiModelDescription fmiVersion="2.0" modelName="gearbox" guid="{da7ca945-d81c-5b48-b100-dab23e020a9f}"
    description="The sleeve of a gearbox on its way to a gear"
    generationTool="fmureach examples" variableNamingConvention="structured" numberOfEventIndicators="0">
  <ModelExchange modelIdentifier="gearbox"><SourceFiles><File name="model.c"/></SourceFiles></ModelExchange>
  <CoSimulation modelIdentifier="gearbox" canHandleVariableCommunicationStepSize="true">
    <SourceFiles><File name="model.c"/></SourceFiles>
  </CoSimulation>
  <UnitDefinitions>
    <Unit name="m"><BaseUnit m="1"/></Unit>
    <Unit name="m/s"><BaseUnit m="1" s="-1"/></Unit>
    <Unit name="N.s"><BaseUnit kg="1" m="1" s="-1"/></Unit>
  </UnitDefinitions>
  <DefaultExperiment startTime="0" stopTime="0.21" stepSize="0.001"/>
  <ModelVariables>
    <ScalarVariable name="px" valueReference="0" causality="output" initial="exact" description="Position along the shaft">
      <Real start="-0.0167" unit="m"/>
    </ScalarVariable>
    <ScalarVariable name="py" valueReference="1" causality="output" initial="exact" description="Position across the teeth">
      <Real start="0.003" unit="m"/>
    </ScalarVariable>
    <ScalarVariable name="vx" valueReference="2" causality="output" initial="exact" description="Speed along the shaft">
      <Real start="0" unit="m/s"/>
    </ScalarVariable>
    <ScalarVariable name="vy" valueReference="3" causality="output" initial="exact" description="Speed across the teeth">
      <Real start="0" unit="m/s"/>
    </ScalarVariable>
    <ScalarVariable name="impulse" valueReference="4" causality="output" initial="exact" description="Impulse of all hits so far">
      <Real start="0" unit="N.s"/>
    </ScalarVariable>
    <ScalarVariable name="der(px)" valueReference="5"><Real derivative="1"/></ScalarVariable>
    <ScalarVariable name="der(py)" valueReference="6"><Real derivative="2"/></ScalarVariable>
    <ScalarVariable name="der(vx)" valueReference="7"><Real derivative="3"/></ScalarVariable>
    <ScalarVariable name="der(vy)" valueReference="8"><Real derivative="4"/></ScalarVariable>
    <ScalarVariable name="der(impulse)" valueReference="9"><Real derivative="5"/></ScalarVariable>
    <ScalarVariable name="pushed" valueReference="10" causality="input" variability="discrete" description="Whether the shifting force acts">
      <Boolean start="true"/>
    </ScalarVariable>
  </ModelVariables>
  <ModelStructure>
    <Outputs>
      <Unknown index="1" dependencies="1"/>
      <Unknown index="2" dependencies="2"/>
      <Unknown index="3" dependencies="3"/>
      <Unknown index="4" dependencies="4"/>
      <Unknown index="5" dependencies="5"/>
    </Outputs>
    <Derivatives>
      <Unknown index="6"/>
      <Unknown index="7"/>
      <Unknown index="8"/>
      <Unknown index="9"/>
      <Unknown index="10"/>
    </Derivatives>
    <InitialUnknowns>
      <Unknown index="6"/>
      <Unknown index="7"/>
      <Unknown index="8"/>
      <Unknown index="9"/>
      <Unknown index="10"/>
    </InitialUnknowns>
  </ModelStructure>
</fmiModelDescription>
