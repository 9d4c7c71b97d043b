<?xml version="1.0" encoding="UTF-8" standalone="no"?>
<catalog prefer="public" xmlns="urn:oasis:names:tc:entity:xmlns:xml:catalog">
    <group id="Folder Repository, directory=, recursive=true, Auto-Update=true, version=2" prefer="public" xml:base="">
        <uri id="Automatically generated entry" name="http://example.org/food" uri="food.owl"/>
        <uri id="Automatically generated entry" name="http://example.org/menu" uri="menu.owl"/>
    </group>
</catalog>
