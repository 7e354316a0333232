<?xml version="1.0" encoding="UTF-8"?>
<fmiModelDescription fmiVersion="2.0" modelName="powertrain" guid="{331beb46-12c7-544e-8a45-855b914560b6}"
    description="Air-fuel control of an engine, after Jin and others (2014)"
    generationTool="fmureach examples" variableNamingConvention="structured" numberOfEventIndicators="0">
  <ModelExchange modelIdentifier="powertrain"><SourceFiles><File name="model.c"/></SourceFiles></ModelExchange>
  <CoSimulation modelIdentifier="powertrain" canHandleVariableCommunicationStepSize="false">
    <SourceFiles><File name="model.c"/></SourceFiles>
  </CoSimulation>
  <UnitDefinitions>
    <Unit name="deg"><BaseUnit rad="1" factor="0.0174532925199433"/></Unit>
    <Unit name="bar"><BaseUnit kg="1" m="-1" s="-2" factor="1e5"/></Unit>
    <Unit name="g/s"><BaseUnit kg="1" s="-1" factor="0.001"/></Unit>
  </UnitDefinitions>
  <TypeDefinitions>
    <SimpleType name="Control">
      <Enumeration>
        <Item name="startup" value="1"/>
        <Item name="normal" value="2"/>
        <Item name="powerup" value="3"/>
        <Item name="sensorfail" value="4"/>
      </Enumeration>
    </SimpleType>
  </TypeDefinitions>
  <DefaultExperiment startTime="0" stopTime="20" stepSize="0.01"/>
  <ModelVariables>
    <ScalarVariable name="th" valueReference="0" causality="output" variability="discrete" initial="exact" description="Throttle angle">
      <Real start="8.8" unit="deg"/>
    </ScalarVariable>
    <ScalarVariable name="p" valueReference="1" causality="output" variability="discrete" initial="exact" description="Manifold pressure">
      <Real start="0.9833" unit="bar"/>
    </ScalarVariable>
    <ScalarVariable name="lambda" valueReference="2" causality="output" variability="discrete" initial="exact" description="Air-fuel ratio">
      <Real start="14.7"/>
    </ScalarVariable>
    <ScalarVariable name="pe" valueReference="3" causality="output" variability="discrete" initial="exact" description="The controller's estimate of the pressure">
      <Real start="0.982" unit="bar"/>
    </ScalarVariable>
    <ScalarVariable name="i" valueReference="4" causality="output" variability="discrete" initial="exact" description="The controller's integrator">
      <Real start="0"/>
    </ScalarVariable>
    <ScalarVariable name="F" valueReference="5" causality="output" variability="discrete" initial="exact" description="Fuel flow">
      <Real start="0.6537" unit="g/s"/>
    </ScalarVariable>
    <ScalarVariable name="th_in" valueReference="6" causality="input" description="Demanded throttle angle">
      <Real start="8.8" unit="deg"/>
    </ScalarVariable>
    <ScalarVariable name="control" valueReference="7" causality="input" variability="discrete" description="The controller's mode">
      <Enumeration declaredType="Control" start="1"/>
    </ScalarVariable>
  </ModelVariables>
  <ModelStructure>
    <Outputs>
      <Unknown index="1" dependencies=""/>
      <Unknown index="2" dependencies=""/>
      <Unknown index="3" dependencies=""/>
      <Unknown index="4" dependencies=""/>
      <Unknown index="5" dependencies=""/>
      <Unknown index="6" dependencies=""/>
    </Outputs>
  </ModelStructure>
</fmiModelDescription>
